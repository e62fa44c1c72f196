"""The book's own figures and explorers, one module for each chapter."""
