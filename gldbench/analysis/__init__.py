"""From rows to conclusions: summaries, Monte Carlo errors, paired comparisons and rankings."""

from gldbench.analysis.ranking import overall_ranking, rank
from gldbench.analysis.results import Results, analyse
from gldbench.analysis.summary import summarize

__all__ = ["Results", "analyse", "overall_ranking", "rank", "summarize"]
