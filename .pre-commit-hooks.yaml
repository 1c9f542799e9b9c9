- id: pyaffine
  name: pyaffine
  description: Prove that every claimed range holds, without running the code.
  entry: pyaffine check
  language: python
  types: [python]
  require_serial: true  # pyaffine spreads entries over the cores itself
