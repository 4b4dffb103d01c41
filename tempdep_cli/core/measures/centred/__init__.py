"""The cosine of two U-centred matrices, which is both ``dcor`` and ``hsic``.

``similarity`` gives the matrices, ``series`` their centring and norms. Each other module is one
way to get the numerators, and ``measure`` picks among them by cost.
"""
