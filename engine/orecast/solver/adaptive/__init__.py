"""What adaptive routing adds to the bound, the programs and annealing.

All three give the plants foresight, and put a price on each plant's capacity in each period and scenario. A price
is a cut-off grade: ore below it goes elsewhere. The evaluator alone follows the rule itself.
"""
