"""The paper's formulas, optimal schedules and Markov chain. Times are in rounds."""
