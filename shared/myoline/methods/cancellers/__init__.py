"""Adaptive noise cancellers: LMS and RLS, alone and with the SiWOA search."""
