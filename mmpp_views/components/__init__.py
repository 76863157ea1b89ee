"""Parts that the pages share: widgets, tables, the glossary and the way to declare ids."""
