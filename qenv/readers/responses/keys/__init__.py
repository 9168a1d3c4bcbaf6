"""Answer keys: finding one, and scoring by it the options that examinees chose."""
