"""Tender submissions, and each form's criteria for judging them."""
