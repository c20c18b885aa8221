"""The calendar, deadline rules and what is owed under them."""
