"""A Pydantic AI agent whose refunds need a person's approval.

    python refunds.py ana@example.com

Set LOOPGATE_URL and LOOPGATE_API_KEY. MODEL names a real model; without it, a scripted one asks for one refund.
"""

import os
import sys
from uuid import uuid4

import httpx2
from pydantic_ai import Agent, DeferredToolResults, ModelResponse, TextPart, ToolCallPart, ToolDenied
from pydantic_ai.capabilities import HandleDeferredToolCalls
from pydantic_ai.models.function import FunctionModel
from pydantic_core import to_jsonable_python

if len(sys.argv) < 2 or not (os.getenv("LOOPGATE_URL") and os.getenv("LOOPGATE_API_KEY")):
    sys.exit(__doc__)

loopgate = httpx2.AsyncClient(
    base_url=os.environ["LOOPGATE_URL"], headers={"x-api-key": os.environ["LOOPGATE_API_KEY"]}, timeout=45
)


async def send(method, path, **options):
    reply = (await loopgate.request(method, path, **options)).json()
    if not reply["success"]:
        raise RuntimeError(reply["message"])
    return reply["data"]


async def ask(tool, arguments):
    """True, or a denial that tells the model why. An error stops the run, so the tool is not called."""
    call = {"tool": tool, "input": to_jsonable_python(arguments)}
    request = {"call": call, "participants": sys.argv[1:], "participant_timeout": "15m"}
    loop_id = (await send("POST", "/v1/loop/create", json=request))["loop_data"]["loop_id"]
    while not (result := (await send("GET", f"/v1/loop/status/{loop_id}?wait=25s"))["result"]):
        pass
    if result["status"] != "ACCEPTED":
        comments = [answer["comment"] for answer in result["results"] if answer["comment"]]
        return ToolDenied(" ".join([f"Not approved ({result['outcome']}).", *comments]))
    await send("POST", f"/v1/loop/redeem/{loop_id}", json={"use_id": str(uuid4())})
    return True


async def review(_context, requests):
    # People see the validated arguments, since those are what the tool receives.
    approvals = {
        call.tool_call_id: await ask(call.tool_name, requests.validated_args[call.tool_call_id])
        for call in requests.approvals
    }
    return DeferredToolResults(approvals=approvals)


def scripted(messages, _info):
    if len(messages) == 1:
        return ModelResponse([ToolCallPart("refund", {"order": "A-1042", "cents": "2500"})])
    return ModelResponse([TextPart(f"[scripted] The tool said: {messages[-1].parts[0].content}")])


agent = Agent(os.getenv("MODEL") or FunctionModel(scripted), capabilities=[HandleDeferredToolCalls(review)])
agent.instrument = False


@agent.tool_plain(requires_approval=True)
def refund(order: str, cents: int) -> str:
    """Pays an order back."""
    print(f"Refunding {cents} cents for {order}")
    return "done"


print(agent.run_sync("Refund $25 for order A-1042.").output)
