"""The colours of every PDF and workbook."""

INK, MUTED, ACCENT, RULE, TINT = "#1F2933", "#66727F", "#1F4E79", "#D5DBE1", "#F1F5F9"
WARNING = "#B3261E"
# These differ in lightness as well as hue, for grey printers and colour-blind readers.
SERIES = (ACCENT, "#E0912F", "#4AA39A", "#A23B52", "#9DB7D1", "#6B5B95", "#7D8B3A", "#8C8C8C")
