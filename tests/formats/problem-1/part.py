def stress(load, width, height, moment, offset):
    return (load + moment + offset) / (width * height)


def mass(width, height, density):
    return density * width * height
