"""Sizing, and the tables and Kriging fits that stand in for sizing and sampling."""
