# The manual as a site: `make docs`. Nothing in it is loaded from a network.
site_name: fastpeec
site_dir: build/site
use_directory_urls: false
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Using it:
      - guide.md
      - networks.md
      - plates.md
      - magnetic.md
      - superconductors.md
      - lines.md
      - many-designs.md
      - embedding.md
      - limits.md
      - upgrading.md
  - Commands and files:
      - command-line.md
      - toml.md
      - decks.md
      - exports.md
  - Theory:
      - Overview: theory/index.md
      - theory/boxes.md
      - theory/cells.md
      - theory/bars.md
      - theory/beams.md
      - theory/plates.md
      - theory/triangles.md
      - theory/sections.md
      - theory/reduction.md
      - theory/magnetic.md
      - theory/superconductors.md
      - theory/tolerance.md
      - theory/cuts.md
      - theory/compression.md
      - theory/fields.md
      - theory/lines.md
      - theory/glossary.md
      - theory/bibliography.md
  - Evidence:
      - validation.md
      - performance.md
  - Reference:
      - Overview: api.md
      - reference/models.md
      - reference/solving.md
      - reference/results.md
      - reference/errors.md
      - reference/kernels.md
      - reference/formulas.md
      - reference/lines.md
      - reference/io.md
      - reference/plot.md
      - reference/commands.md
  - Developing:
      - architecture.md
      - contributing.md

not_in_nav: |
  /sources/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]

extra_css: [site.css]

markdown_extensions:
  - attr_list
  - tables
  - toc:
      permalink: true
      # The anchors that a repository's own viewer makes.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false }
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

hooks:
  - tools/manual/repository.py
  - tools/manual/reference.py
  - tools/manual/outputs.py
  - tools/manual/mathematics.py
