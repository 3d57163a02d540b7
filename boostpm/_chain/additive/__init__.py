"""The penalised additive regression that every link starts from."""
