"""Times NumPy or FAISS for bench/peers.ts: a JSON list of searches in on each line, their answers out.

A search is one query or, for NumPy, a list of them. The answer to a list is the rows of its last query.
"""

import json
import sys
import time

import numpy as np
from blas import describe_numpy

name, path, dimensions = sys.argv[1], sys.argv[2], int(sys.argv[3])
matrix = np.fromfile(path, dtype="<f4").reshape(-1, dimensions)

if name == "FAISS":
    import faiss

    index = faiss.IndexFlatIP(dimensions)
    index.add(matrix)
    about = f"FAISS {faiss.__version__} IndexFlatIP ({faiss.get_compile_options().strip()})"

    def search(query):
        return index.search(query[None, :], 10)[1][0]

else:
    about = describe_numpy()
    scores = np.empty(len(matrix), dtype=np.float32)

    batch_scores = {}

    def search_batch(queries):
        if len(queries) not in batch_scores:
            batch_scores[len(queries)] = np.empty((len(queries), len(matrix)), dtype=np.float32)
        out = np.matmul(queries, matrix.T, out=batch_scores[len(queries)])
        best = np.argpartition(out, -10, axis=1)[:, -10:]
        order = np.argsort(-np.take_along_axis(out, best, axis=1), axis=1)
        return np.take_along_axis(best, order, axis=1)[-1]

    def search(query):
        if query.ndim == 2:
            return search_batch(query)
        np.matmul(matrix, query, out=scores)
        best = np.argpartition(scores, -10)[-10:]
        return best[np.argsort(-scores[best])]


print(json.dumps(about), flush=True)
for line in sys.stdin:
    answers = []
    for query in np.array(json.loads(line), dtype=np.float32):
        start = time.perf_counter()
        ids = search(query)
        answers.append({"milliseconds": 1000 * (time.perf_counter() - start), "ids": ids.tolist()})
    print(json.dumps(answers), flush=True)
