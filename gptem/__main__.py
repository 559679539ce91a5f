from gptem.cli import main

raise SystemExit(main())
