"""Proves a certificate's bound again. It stands on `problem` alone, and trusts nothing in the bytes."""
