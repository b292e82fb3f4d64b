"""asyncua's server as a PLC, behind a TCP proxy that can stall or drop the link."""

from datetime import UTC, datetime

from asyncua import ua
from asyncua.sync import Server

from tests.support import eventually, free_port
from tests.support.link import Link


def _stamped(value, at=None, status=ua.StatusCodes.Good):
    moment = at or datetime.now(UTC)
    return ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=moment)


class Plc:
    """Its variables have ids such as ns=2;s=Temperature."""

    def __init__(self):
        port, self.server, self.nodes = free_port(), Server(), {}
        self.server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.server.register_namespace("urn:mill")
        self.server.start()
        self.inner, self.link = self.server.aio_obj.iserver, Link(port)

    def add(self, name, value, namespace=2, history=False, **more):
        node_id = ua.NodeId(name, namespace)
        node = self.nodes[name] = self.server.nodes.objects.add_variable(node_id, name, value)
        self.set(name, value, **more)
        if history:
            self.run(self.server.aio_obj.historize_node_data_change(node.aio_obj, period=None))

    def set(self, name, value, at=None, status=ua.StatusCodes.Good):
        self.nodes[name].write_value(_stamped(value, at, status))

    def delete(self, name):
        node = self.nodes.pop(name).aio_obj
        if node in self.inner.history_manager._handlers:
            self.run(self.server.aio_obj.dehistorize_node_data_change(node))
            del self.inner.history_manager.storage._datachanges[node.nodeid]
        self.run(self.server.aio_obj.delete_nodes([node]))

    def reset(self):
        """As it was at its start, behind a new proxy."""
        self.link.close()
        self.link = Link(self.link.target)
        for session in list(self.inner._external_sessions.values()):
            self.run(session.close_session())
        for name in list(self.nodes):
            self.delete(name)
        self.set_state(ua.ServerState.Running)

    def set_state(self, state):
        node = self.server.get_node(ua.ObjectIds.Server_ServerStatus_State)
        node.write_value(ua.Variant(state, ua.VariantType.Int32))

    def run(self, coroutine):
        return self.server.tloop.post(coroutine)

    def subscriptions(self):
        """Those of clients. The server has its own for history."""
        subscriptions = self.inner.subscription_service.subscriptions.values()
        return [each for each in list(subscriptions) if each.pub_request_callback]

    def sessions(self):
        return [each.session_id for each in self.subscriptions()]

    def publish_into_a_stall(self, name, value):
        """Stall the link, and return when the server has sent this change into it."""
        (subscription,) = self.subscriptions()

        async def stall():
            """The server sends only in answer to a request, so one must be waiting."""
            if not subscription.pub_request_callback.__self__._publish_requests:
                return False
            self.link.flowing.clear()
            await self.nodes[name].aio_obj.write_value(_stamped(value))
            return True

        eventually(lambda: self.run(stall()))
        eventually(lambda: not subscription._triggered_datachanges)

    def drop(self):
        """Cut the link, and return when the server knows: it then keeps changes for later."""
        self.link.drop()
        eventually(lambda: not self.inner.asyncio_transports)

    def close(self):
        self.link.close()
        self.server.stop()
