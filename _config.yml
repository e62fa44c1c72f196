title: Trial-offer markets
author: the tomlib authors
only_build_toc_files: true
exclude_patterns: [".*", _build, node_modules, README.md, tests, tomlib, booktools]

execute:
  execute_notebooks: force  # carried out by booktools/fresh.py, several chapters at once
  timeout: 1200
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

bibtex_bibfiles: [book/references.bib]

sphinx:
  # Without this, any theme option below would remove the launch buttons.
  recursive_update: true
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx_exercise
    - sphinx_proof
  local_extensions:
    booktools.extension: .
  config:
    language: en
    project: Trial-offer markets
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    html_context: {default_mode: auto}
    html_show_copyright: false
    html_theme_options:
      navbar_persistent: []  # or search appears twice and the phone's menu does not open
      use_fullscreen_button: false
    myst_heading_anchors: 3
    # A link to a name of ours must resolve; other projects' names need not.
    nitpicky: true
    nitpick_ignore_regex: [["py:.*", '(?!tomlib\.(viz\.)?\w+$).*']]
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_merge_streams: true
