"""A visitor whose browser is on another machine: it sends what a browser would, and draws nothing."""

import time

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.Slider_pb2 import Slider
from websockets.sync.client import ClientConnection

PATIENCE = 300  # seconds


class RemoteVisitor:
    def __init__(self, connection: ClientConnection, query: str) -> None:
        self._connection, self._asked = connection, BackMsg()
        self._asked.rerun_script.query_string = query
        self._sliders: dict[str, Slider] = {}
        self.headline = ""  # the first figure, as it was last sent
        self.value = 0.0  # of the slider that was last dragged
        self._run_until_solved()

    def drag(self, label: str, share: float) -> tuple[float, float]:
        """To a share of the slider's range. Seconds until the re-scored page has come, and the re-optimised one."""
        slider = next(slider for name, slider in self._sliders.items() if name.startswith(label))
        self.value = slider.min + round(share * (slider.max - slider.min) / slider.step) * slider.step
        del self._asked.rerun_script.widget_states.widgets[:]
        self._asked.rerun_script.widget_states.widgets.add(id=slider.id).double_array_value.data.append(self.value)
        return self._run_until_solved()

    def _run_until_solved(self) -> tuple[float, float]:
        began, pages, figures, is_solved = time.perf_counter(), [], [], False
        tick, interval, due = BackMsg(), float(PATIENCE), began + PATIENCE
        self._connection.send(self._asked.SerializeToString())
        while time.perf_counter() < began + PATIENCE:
            try:
                message = ForwardMsg.FromString(self._connection.recv(max(due - time.perf_counter(), 0), decode=False))
            except TimeoutError:
                self._connection.send(tick.SerializeToString())
                due += interval
                continue
            element = message.delta.new_element
            if message.HasField("auto_rerun"):
                tick.CopyFrom(self._asked)
                tick.rerun_script.fragment_id, tick.rerun_script.is_auto_rerun = message.auto_rerun.fragment_id, True
                interval = message.auto_rerun.interval
                due = time.perf_counter() + interval
            elif element.HasField("slider"):
                self._sliders[element.slider.label] = element.slider
            elif element.HasField("metric"):
                figures.append(element.metric.body)
            elif "Optimised in" in element.markdown.body:
                is_solved = True
            elif message.HasField("script_finished"):
                if figures:
                    self.headline, figures = figures[0], []
                    pages.append(time.perf_counter() - began)
                if is_solved:
                    return pages[0], pages[-1]
        raise TimeoutError("The server did not answer.")
