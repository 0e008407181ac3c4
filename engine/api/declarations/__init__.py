"""What each job takes and gives, by topic. Dialogs, flags, help and the reference come from here.

Dialogs must open while packages are missing, so nothing here imports more than numpy.
Texts are in English, and are translated where they are shown.
"""
