"""From a macro what-if to PDs, defaults and losses (Caja, Guibert and Planchet 2015, §3.2, §3.4, §5.3 and §6)."""
