"""Operations under autograd, torch.func, torch.compile and the other tracers of PyTorch."""
