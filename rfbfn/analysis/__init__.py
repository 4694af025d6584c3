"""Figures of merit and patterns of any network: ideal, modelled, full-wave or measured."""
