import sys
from pathlib import Path

# The package `signoff` is in the checkout only, and is never installed.
sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
