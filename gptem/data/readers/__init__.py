"""From files and other libraries' objects to tables, trees and alignments."""
