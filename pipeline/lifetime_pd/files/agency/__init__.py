"""The loan-level files of Fannie Mae and Freddie Mac, as tables with our columns."""

from lifetime_pd.files.agency.opening import describe, open_layout, recognise_layout

__all__ = ["describe", "open_layout", "recognise_layout"]
