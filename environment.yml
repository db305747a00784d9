# The wheels come through pip, because Bonmin is in CasADi's wheel. Keep in step with pyproject.toml.
name: fmsg
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - casadi==3.8.2
      - filelock==4.6.1
      - ipykernel==7.4.0
      - jinja2==3.1.6
      - jupyterlab==4.7.0
      - latex2mathml==3.81.1
      - loky==3.7.0
      - matplotlib==3.11.2
      - nbconvert==7.18.0
      - nbformat==5.11.1
      - numba==0.68.1
      - numpy==2.4.6
      - openpyxl==3.1.5
      - pandas==3.1.2
      - papermill==2.7.0
      - platformdirs==4.15.1
      - pooch==1.9.0
      - psutil==7.2.2
      - pyomo==6.11.0
      - pyscipopt==6.3.0
      - scipy==1.17.1
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - wrapt==2.5.2
      - --editable .
