import sys

from ..suite.runner import main
from . import TEXT

raise SystemExit(main([TEXT.name, *sys.argv[1:]]))
