"""Rating momentum: a Hawkes model in which a downgrade raises the intensity of the next (Algeri, Cojutti and Fouad)."""
