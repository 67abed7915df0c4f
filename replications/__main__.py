from .suite.runner import main

raise SystemExit(main())
