format: jb-book
root: index
parts:
  - caption: The question
    numbered: 1
    chapters:
      - file: 01_start_here
      - file: 02_measuring_inequality
      - file: 03_causal_question
      - file: 04_identification
  - caption: The method
    numbered: 1
    chapters:
      - file: 05_influence_functions
      - file: 06_efficient_influence_function
      - file: 07_estimators
      - file: 08_why_it_works
      - file: 09_fitting_nuisances
  - caption: The evidence
    numbered: 1
    chapters:
      - file: 10_simulation_study
      - file: 11_swedish_cohort
      - file: 12_real_data
  - caption: In practice
    numbered: 1
    chapters:
      - file: 13_surveys
      - file: 14_your_own_data
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: 15_policies
      - file: 16_hidden_confounding
  - caption: A real study, task by task
    numbered: 1
    chapters:
      - file: subgroups
      - file: missing_data
      - file: survey_designs
      - file: trials
      - file: choosing_an_index
      - file: worked_paper
  - caption: Appendices
    chapters:
      - file: notation
      - file: paper_map
      - file: differences
      - file: paper_influence
      - file: paper_estimators
      - file: paper_probit
      - file: statements
      - file: api
      - file: results
      - file: inputs
      - file: files
      - file: upgrading
      - file: benchmarks
      - file: contributing
      - file: datasets
      - file: bibliography
      - file: citing
