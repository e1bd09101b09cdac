"""Rules of practice: what makes works buildable, beyond their hydraulics."""
