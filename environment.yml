# The wheels come through pip, because Bonmin is in CasADi's wheel.
name: fmsg
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint requirements.lock
      - --editable .[lab]
