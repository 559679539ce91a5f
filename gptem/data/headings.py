"""What the heading of a column suggests that it holds."""

import re
from collections.abc import Collection

_SPREAD = re.compile(r"se|sem|sd|std|stdev|cv|ci[0-9]*|var|variance|\w*err(or)?s?|uncertainty")
_QUALIFIERS = {"mean", "avg", "average", "adj", "adjusted", "standard", "lower", "upper"}
_ENDS = {"min", "max", "lower", "upper", "low", "high", "lo", "hi"}
_SAMPLE = {"individuals", "specimens", "samples", "measures"}
_SAMPLE_SIZES = {"male", "males", "female", "females", "unknown", "sample size"}
_LABELS = {"id", "taxid", "catalogue", "catalog", "accession", "voucher", "barcode", "gbif", "ott"}
_NUMBERING = re.compile(
    r"(\w+ )?(no|nr|index|row|key|code)|#|unnamed 0|((specimen|museum|record|sample) )?number"
)
_EFFORT = {"effort", "observed", "observation", "searched", "surveyed"}
_TRIALS = {"trials", "examined", "tested", "sampled", "screened", "necropsies", "attempts"}
_RECORD = {"inference", "inferred", "imputed", "quality", "method", "collector", "museum", "author"}
_RECORD |= {"notes", "note", "comment", "comments", "remarks", "locality", "country", "dataset"}
# With one of these, a heading is about the organism: reproductive effort, food source, host family.
_BIOLOGY = {"reproductive", "breeding", "mating", "nest", "foraging", "hunting", "feeding", "food"}
_BIOLOGY |= {"diet", "carbon", "nitrogen", "energy", "host", "prey", "pollinator", "dispersal"}
_SOURCES = re.compile(r"(?<![a-z])(refs?|references?|sources?|citations?)(?![a-z])", re.IGNORECASE)
_RANKS = re.compile(
    r"(sub|super|infra)?(genus|tribe|family|order|class|phylum|clade|lineage|species)[0-9]*"
)


def words_of(heading: str) -> list[str]:
    """Split at punctuation, and where a capital follows a small letter."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def has_word(heading: str, words: Collection[str]) -> bool:
    return any(word in words for word in words_of(heading))


def names_sources(heading: str) -> bool:
    return bool(_SOURCES.search(heading))


def names_a_record(heading: str) -> bool:
    """Whether words under it say where a row came from, or how it was made."""
    is_named_so = has_word(heading, _RECORD) or names_sources(heading)
    return is_named_so and not has_word(heading, _BIOLOGY)


def names_effort(heading: str) -> bool:
    return has_word(heading, _EFFORT) and not has_word(heading, _BIOLOGY)


def names_trials(heading: str) -> bool:
    return has_word(heading, _TRIALS) and not has_word(heading, _BIOLOGY)


def names_sampling(heading: str) -> bool:
    return names_effort(heading) or names_trials(heading)


def names_a_rank(heading: str) -> bool:
    """Whether it is such as Family or major_clade, and not such as size_class or family_size."""
    words = [word for word in words_of(heading) if word not in ("name", "code", "taxonomic")]
    is_rank = bool(words and _RANKS.fullmatch(words[-1])) and _BIOLOGY.isdisjoint(words)
    return is_rank and (not words[1:] or words[-1] not in ("class", "order"))


def names_a_label(heading: str, is_unique: bool) -> bool:
    """Whether whole numbers under it only identify something. Some words say so only if unique."""
    is_numbering = _NUMBERING.fullmatch(" ".join(words_of(heading)) or heading)
    return has_word(heading, _LABELS) or bool(is_unique and is_numbering)


def names_an_error(heading: str, headings: Collection[str]) -> bool:
    """Whether it is such as `se` or `mass_se_adj`, or such as `mass_max` beside `mass`."""
    words = words_of(heading)
    if not any(map(_SPREAD.fullmatch, words)):
        return not _ENDS.isdisjoint(words) and _qualifies(words, _ENDS, headings, may_stand=False)
    others = [each for each in headings if not any(map(_SPREAD.fullmatch, words_of(each)))]
    if stem := {word for word in words if not _SPREAD.fullmatch(word)} - _QUALIFIERS:
        stems = (set(words_of(each)) - _QUALIFIERS for each in others)
        return any(other and (stem <= other or other <= stem) for other in stems)
    # Among SVL, TL and HL, a lone SE is one more abbreviation.
    is_alone = len(others) + 1 == len(headings)
    return not (is_alone and _is_abbreviation(heading) and sum(map(_is_abbreviation, others)) > 2)


def may_name_an_error(heading: str) -> bool:
    return bool(_SPREAD.fullmatch(heading.casefold()))


def names_a_sample_size(heading: str, headings: Collection[str]) -> bool:
    words = words_of(heading)
    is_named_so = not _SAMPLE.isdisjoint(words) or " ".join(words) in _SAMPLE_SIZES
    return is_named_so or ("n" in words and _qualifies(words, {"n"}, headings, may_stand=True))


def names_a_logarithm(heading: str) -> bool:
    return any(re.fullmatch(r"log\w*|ln|lg", word) for word in words_of(heading))


def _qualifies(
    words: list[str], marks: set[str], headings: Collection[str], may_stand: bool
) -> bool:
    """Whether the words are another column's with `marks`, or those alone if they may stand."""
    rest = [word for word in words if word not in marks]
    others = ([word for word in words_of(each) if word != "mean"] for each in headings)
    return rest in others if rest else may_stand


def _is_abbreviation(heading: str) -> bool:
    return bool(re.fullmatch("[A-Z]{2,4}", heading))
