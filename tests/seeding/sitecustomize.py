"""The processes that tests start have this folder on their path, and so are seeded too."""

import seeded_draws  # noqa: F401
