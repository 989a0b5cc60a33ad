"""From rows to conclusions: summaries, Monte Carlo errors, paired comparisons and rankings."""

from gldbench.analysis.ranking import rank
from gldbench.analysis.results import Results, analyse
from gldbench.analysis.summary import summarize

__all__ = ["Results", "analyse", "rank", "summarize"]
