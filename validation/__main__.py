"""Writes docs/validation.md and its figures from the public data in GRIDNUT_SHARED.

With names, such as `python -m validation runoff`, it renews those sections alone.
"""

import sys

import gridnut as gn
from validation import page

if unknown := set(sys.argv[1:]) - set(page.SECTIONS):
    sys.exit(f"There is no section {', '.join(unknown)}. Choose from: {', '.join(page.SECTIONS)}.")
with gn.show_progress():
    page.renew(sys.argv[1:] or page.SECTIONS)
