"""What a new edition of an inbox file does to the facts that it gave before."""
