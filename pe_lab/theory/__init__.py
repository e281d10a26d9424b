"""The paper's formulas, optimal schedules, Markov chain and equilibria. Times are in rounds."""
