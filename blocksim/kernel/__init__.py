"""Makes every verdict. It takes an invariant only after checking it, and a sequence only after replaying it."""
