def pruned(*a):
    return None
