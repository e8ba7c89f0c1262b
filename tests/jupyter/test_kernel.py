"""The installed kernel, driven by Jupyter's own client.

`.ci/wheel` runs this on a fresh wheel. With ICL_BLESS=1 it stores today's outputs in the lab.
"""

import os
import queue
import re
import tempfile
import unittest
import xml.etree.ElementTree as xml
from pathlib import Path

import nbclient
import nbformat
from jupyter_client.manager import start_new_kernel
from jupyter_client.session import Session

LAB = Path(__file__).parents[2] / "docs" / "lab.ipynb"
PATIENCE = 120
ENDLESS = "set(steps, 10 ** 15). ?- between(1, 10 ** 18, _X) & _X < 0."


def text_of(outputs):
    parts = (output.get("data", {}).get("text/plain") or output.get("text") for output in outputs)
    return "\n".join(part for part in parts if part)


def values_in(cell):
    """The numbers that a cell's outputs show in bold, which are its answers."""
    html = "".join(output.get("data", {}).get("text/html", "") for output in cell.get("outputs", []))
    return {round(float(number), 6) for number in re.findall(r'bold">(-?[\d.]+)<', html)}


class Lab(unittest.TestCase):
    def test_the_lab_runs_and_its_stored_numbers_are_todays(self):
        stored, fresh = nbformat.read(LAB, 4), nbformat.read(LAB, 4)
        with tempfile.TemporaryDirectory() as folder:
            where = {"metadata": {"path": folder}}
            client = nbclient.NotebookClient(fresh, timeout=PATIENCE, record_timing=False, resources=where)
            client.execute()
        if os.environ.get("ICL_BLESS"):
            nbformat.write(fresh, LAB)
            return
        for old, new in zip(stored.cells, fresh.cells):
            self.assertEqual(values_in(new), values_in(old), new.source)
        # The best plan tosses pairs until both agree, which has probability 0.64 + 0.04.
        best = next(cell for cell in fresh.cells if cell.source == "best_plan.")
        self.assertIn(round((20 * (0.64 - 0.04) - 2) / 0.68, 6), values_in(best))
        outputs = [output for cell in fresh.cells for output in cell.get("outputs", [])]
        self.assertTrue(any("image/svg+xml" in output.get("data", {}) for output in outputs))


class Kernel(unittest.TestCase):
    def setUp(self):
        self.manager, self.client = start_new_kernel(kernel_name="icl", startup_timeout=PATIENCE)
        self.addCleanup(self.manager.shutdown_kernel)
        self.addCleanup(self.client.stop_channels)

    def send(self, code, allow_stdin=False, **metadata):
        content = {"code": code, "silent": False, "allow_stdin": allow_stdin}
        message = self.client.session.msg("execute_request", content, metadata=metadata)
        self.client.shell_channel.send(message)
        return message["header"]["msg_id"]

    def finish(self, request):
        """The reply to a request, and its outputs."""
        outputs = []
        while True:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"].get("msg_id") != request:
                continue
            if message["content"].get("execution_state") == "idle":
                break
            if message["msg_type"] in ("display_data", "stream", "error"):
                outputs.append(message["content"])
        while True:
            reply = self.client.get_shell_msg(timeout=PATIENCE)
            if reply["parent_header"]["msg_id"] == request:
                return reply["content"], outputs

    def outputs(self, code, **metadata):
        return self.finish(self.send(code, **metadata))[1]

    def text(self, code, **metadata):
        return text_of(self.outputs(code, **metadata))

    def test_running_a_cell_again_replaces_what_it_added(self):
        self.text("0.3::a. b <- a. old.", cellId="one")
        self.text("0.5::c. observe(c).", cellId="two")
        self.text("0.4::a. b <- a.", cellId="one")
        self.text("0.5::c.", cellId="two")
        self.assertEqual(self.text("?- b & c."), "0.2")
        self.assertIn("old/0 is not defined", self.text("?- old."))
        self.text("consult(robot).", cellId="domain")
        self.text("consult(tiger).", cellId="domain")
        self.assertEqual(self.text("eu(listen)."), "-1")
        self.assertIn("c/0 is not defined", self.text("?- c.", deletedCells=["two"]))

    def test_without_an_id_a_cell_is_known_by_its_text(self):
        for _ in range(2):
            self.text("0.3::a.")
        self.assertEqual(self.text("a.").splitlines()[0], "0.3")

    def test_users_text_stays_text(self):
        name = "'<img src=x onerror=alert(1)> & </text>'"
        self.text(f"0.5::p({name}). primitive({name}). utility(1, _).")
        html = self.outputs("?- p(X).")[0]["data"]["text/html"]
        self.assertIn("&lt;img src=x", html)
        self.assertEqual({part.tag for part in xml.fromstring(html).iter()} & {"table", "img"}, {"table"})
        svg = xml.fromstring(self.outputs(f"draw({name}).")[0]["data"]["image/svg+xml"])
        self.assertIn(name, "".join(svg.itertext()))

    def test_an_error_keeps_its_source_line(self):
        reply, outputs = self.finish(self.send("a.\nb <- a &."))
        self.assertEqual((reply["status"], reply["ename"]), ("error", "syntax"))
        self.assertIn("b <- a &.", outputs[-1]["traceback"][0])
        self.assertIn("In[1]:2:", outputs[-1]["traceback"][0])

    def test_completion_and_help(self):
        self.text("température(reykjavik).")
        found = self.client.complete("é.\n?- température(rey)", 21, reply=True)["content"]
        self.assertEqual((found["matches"], found["cursor_start"]), (["reykjavik"], 18))
        found = self.client.inspect("observe(x)", 3, reply=True)["content"]
        self.assertIn("evidence", found["data"]["text/plain"])
        self.assertIn("best_plan", self.text("help"))

    def test_an_interrupt_stops_the_query_and_the_waiting_cells_and_keeps_the_theory(self):
        running, waiting = self.send("kept. " + ENDLESS), self.send("lost.")
        while "display_id" not in self.client.get_iopub_msg(timeout=PATIENCE)["content"].get("transient", {}):
            pass
        self.manager.interrupt_kernel()
        self.assertEqual(self.finish(running)[0]["ename"], "interrupted")
        self.assertEqual(self.finish(waiting)[0]["status"], "aborted")
        self.assertEqual(self.text("listing."), "kept.")

    def test_play_asks_for_actions(self):
        request = self.send("consult(tiger). play.", allow_stdin=True)
        for action in ["listen", "nonsense", "stop"]:
            self.assertEqual(self.client.get_stdin_msg(timeout=PATIENCE)["content"]["prompt"], "play> ")
            self.client.input(action)
        reply, outputs = self.finish(request)
        self.assertEqual(reply["status"], "ok")
        self.assertIn("What really happened", text_of(outputs))

    def test_a_message_with_the_wrong_signature_is_ignored(self):
        forger = Session(key=b"not the key")
        forger.send(self.client.shell_channel.socket, "execute_request", {"code": "forged."})
        self.assertEqual(self.text("listing."), "% The theory is empty.")
        self.assertRaises(queue.Empty, self.client.get_shell_msg, timeout=0)

    def test_a_flood_of_replies_arrives_whole(self):
        lines = self.text("".join(f"?- X = {n}.\n" for n in range(3000))).splitlines()
        self.assertEqual((len(lines), lines[-1]), (3000, "X = 2999   1"))


if __name__ == "__main__":
    unittest.main()
