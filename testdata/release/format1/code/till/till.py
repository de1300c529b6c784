class Till:
    def charge(self, card):
        if not card.valid:
            raise ValueError("the card was declined by the bank")
