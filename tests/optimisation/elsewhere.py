"""A stand-in for a cluster."""

import pickle


class Elsewhere:
    """Shards that see only copies of what they are sent, and work backwards."""

    def __init__(self, values):
        self.values = pickle.loads(pickle.dumps(values))

    def derive(self, function, *arguments):
        return Elsewhere(self.collect(function, *arguments))

    def collect(self, function, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        return [function(value, *arguments) for value in self.values[::-1]][::-1]
