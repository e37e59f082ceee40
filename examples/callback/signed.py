"""The bracket of simulator.py as a signed endpoint. It needs the SDK and an ASGI server.

    export BRACKET_SECRET=whsec_$(openssl rand -base64 32)
    uvicorn --app-dir examples/callback --port 9000 signed:app &

Give job.yaml's evaluator the same value as its `secret`, and run it.
"""

import os

from simulator import simulate

from evoserve import Endpoint

app = Endpoint(lambda design: simulate(**design), secret=os.environ["BRACKET_SECRET"])
