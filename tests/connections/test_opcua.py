"""The OPC UA source, against asyncua's server."""

import time
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.sync import Server

from tests.connections.test_sources import asset, connected, has_read, reasons
from tests.support import eventually, free_port
from tests.support.plant_floor import certificate, recipe

pytestmark = pytest.mark.slow

PLANT = """\
types:
  press:
    sensors: {temperature: {}, crack: {}}
    modes: {crack: {model: degradation, sensor: crack, limit: 11}}
assets: {press-*: press}
sources:
  plc:
    type: opcua
    url: opc.tcp://%s
    interval: 0.1 s
    map:
"""
OVERFLOW = 0x480
TEMPERATURE = "tag: 'ns=2;s=T', asset: press-1, sensor: temperature"
FAILED = "tag: 'ns=2;s=Failed', asset: press-2, events: {true: failed}"


def plant(plc, *rules):
    return PLANT % plc.link.address + "".join(f"      - {{{rule}}}\n" for rule in rules)


def source(service):
    return service.get("sources")["sources"][0]


def shows(service, value, name="press-1", sensor="temperature"):
    def last():
        return asset(service, name).get("sensors", {}).get(sensor, {}).get("value")

    eventually(lambda: last() == value, 25)


def age_of(stamp):
    return (datetime.now(UTC) - datetime.fromisoformat(stamp)).total_seconds()


def ramp(plc, values):
    """The pause waits for nothing. It is the signal's pace: five changes to a publication."""
    for value in values:
        plc.set("T", float(value))
        time.sleep(0.02)


def test_securely_with_source_times_status_codes_and_a_restart(services, tmp_path):
    port, served = free_port(), certificate(tmp_path, "server", "URI:urn:freeopcua:python:server")
    certificate(tmp_path, "client", "URI:urn:wearwatch")

    def write(node, value, status=ua.StatusCodes.Good):
        moment = datetime.now(UTC)
        node.write_value(
            ua.DataValue(ua.Variant(value), ua.StatusCode(status), SourceTimestamp=moment)
        )
        return moment

    def serve(value):
        server = Server()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        server.tloop.post(server.aio_obj.load_certificate(served[0]))
        server.tloop.post(server.aio_obj.load_private_key(served[1]))
        server.register_namespace("urn:mill")
        add = server.nodes.objects.add_variable
        nodes = add("ns=2;s=Temperature", "2:T", value), add("ns=2;s=Running", "2:R", True)
        server.start()
        return server, *nodes

    hosts = {"plc:4840": f"127.0.0.1:{port}", "_file: ": f"_file: {tmp_path}/"}
    server, temperature, running = serve(20.5)
    try:
        service = connected(services(recipe("sources.md", "OPC UA", hosts)))
        shows(service, 20.5)
        write(temperature, 21.0, ua.StatusCodes.BadSensorFailure)
        eventually(lambda: reasons(service) == ["bad_quality"])
        written = write(temperature, 22.0)
        stamp = has_read(service, 2)["temperature"]["time"]
        assert abs(datetime.fromisoformat(stamp) - written) < timedelta(milliseconds=1)
        write(running, False, ua.StatusCodes.GoodLocalOverride)
        eventually(lambda: asset(service)["running"] is False)
        subscriptions = server.aio_obj.iserver.subscription_service.subscriptions
        ((first, subscription),) = subscriptions.items()
        ended = ua.StatusCode(ua.StatusCodes.BadTimeout)
        server.tloop.post(subscription.enqueue_statuschange(ended))
        eventually(lambda: list(subscriptions) == [first + 1])

        # The same session goes on over a new secure channel.
        write(temperature, 23.0)
        shows(service, 23)
        (transport,) = server.aio_obj.iserver.asyncio_transports
        server.tloop.loop.call_soon_threadsafe(transport.abort)
        write(temperature, 24.0)
        shows(service, 24)
        assert list(subscriptions) == [first + 1]

        server.stop()
        connected(service, False)
        server, *_ = serve(30.5)
        shows(connected(service), 30.5)
    finally:
        server.stop()


def test_a_stall_and_a_drop_lose_no_change_and_leak_no_session(services, plc):
    plc.add("T", 0.0)
    plc.add("Failed", False)
    service = services(plant(plc, TEMPERATURE, FAILED))
    has_read(service, 1)
    sessions = plc.sessions()
    plc.link.flowing.clear()
    ramp(plc, range(1, 11))
    # The stall's length is what is tested: longer than the 2 s between keep-alives, and well
    # short of the 10 s more after which the source gives up.
    time.sleep(2.5)
    plc.link.flowing.set()
    shows(service, 10)
    has_read(service, 11)
    assert "cannot read" not in service.log.read_text()

    plc.publish_into_a_stall("T", 11.0)
    ramp(plc, range(12, 21))
    plc.link.drop()
    plc.set("Failed", True)
    ramp(plc, range(21, 41))
    plc.set("Failed", False)
    plc.link.refusing = False
    shows(service, 40)
    has_read(service, 41)
    eventually(lambda: asset(service, "press-2").get("failed"), 10)
    assert (plc.sessions(), reasons(service)) == (sessions, [])
    service.stop()
    assert plc.sessions() == []


def test_history_fills_the_gaps_of_a_restart_and_of_an_overflow(services, plc, monkeypatch):
    plc.add("T", 0.0, history=True)
    plc.add("Failed", False, history=True)
    monkeypatch.setattr(plc.inner.history_manager.storage, "max_history_data_response_size", 7)
    monkeypatch.setattr(plc.inner, "max_monitored_item_queue_size", 5)
    service = services(plant(plc, TEMPERATURE, FAILED))
    has_read(service, 1)
    service.stop()
    plc.set("Failed", True)
    ramp(plc, range(1, 31))
    plc.set("Failed", False)
    shows(service.start(), 30)
    has_read(service, 31)
    assert asset(service, "press-2").get("failed")

    # asyncua drops the oldest changes without setting the overflow bit, so it is set here.
    plc.link.flowing.clear()
    ramp(plc, range(31, 45))
    plc.link.drop()
    ramp(plc, range(45, 60))
    plc.set("T", 60.0, status=OVERFLOW)
    plc.link.refusing = False
    shows(service, 60)
    has_read(service, 61)
    assert reasons(service) == []


def test_history_fills_a_drop_where_the_server_has_no_queue_and_reads_one_node_at_a_time(
    services, plc, monkeypatch
):
    plc.add("T", 0.0, history=True)
    plc.add("Failed", False, history=True)
    read = plc.inner.history_manager.read_history

    async def within_limit(request):
        if len(request.NodesToRead) > 1:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return await read(request)

    monkeypatch.setattr(plc.inner.history_manager, "read_history", within_limit)
    # Part 4 has a queue of one set no overflow bit.
    monkeypatch.setattr(plc.inner, "max_monitored_item_queue_size", 1)
    service = services(plant(plc, TEMPERATURE, FAILED))
    has_read(service, 1)
    plc.link.drop()
    ramp(plc, range(1, 11))
    plc.set("Failed", True)
    plc.set("Failed", False)
    plc.link.refusing = False
    shows(service, 10)
    eventually(lambda: asset(service, "press-2").get("failed"), 10)
    has_read(service, 11)


def test_a_backlog_in_several_messages_does_not_repeat_history(services, plc, monkeypatch):
    plc.add("T", 0.0, history=True)
    plc.add("C", 0.0, history=True)
    crack = "tag: 'ns=2;s=C', asset: press-2, sensor: temperature"
    service = services(plant(plc, TEMPERATURE, crack))
    shows(service, 0, "press-2")
    plc.drop()
    pop = InternalSubscription._pop_publish_result

    def one_node_at_a_time(subscription):
        """And as if the link had been down for 90 s."""
        rest = dict(list(subscription._triggered_datachanges.items())[1:])
        for key in rest:
            del subscription._triggered_datachanges[key]
        result = pop(subscription)
        subscription._triggered_datachanges, result.MoreNotifications = rest, bool(rest)
        result.NotificationMessage.PublishTime = datetime.now(UTC) + timedelta(seconds=90)
        return result

    plc.set("T", 1.0, status=OVERFLOW)
    for value in (1.0, 2.0, 3.0):
        plc.set("C", value)
    monkeypatch.setattr(InternalSubscription, "_pop_publish_result", one_node_at_a_time)
    plc.link.refusing = False
    shows(service, 3, "press-2")
    plc.set("C", 4.0)
    shows(service, 4, "press-2")
    has_read(service, 5, "press-2")


def test_a_message_that_is_lost_for_good_leaves_no_old_value_standing(services, plc, monkeypatch):
    monkeypatch.setattr(plc.inner, "max_unacked_messages_per_subscription", 0)
    plc.add("T", 1.0)
    service = services(plant(plc, TEMPERATURE))
    shows(service, 1)
    plc.publish_into_a_stall("T", 2.0)
    plc.link.drop()
    plc.link.refusing = False
    shows(service, 2)
    assert len(plc.sessions()) == 1


def test_many_nodes_go_in_chunks_and_late_nodes_are_found(services, plc, monkeypatch):
    stated = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall
    plc.server.get_node(stated).write_value(ua.Variant(8, ua.VariantType.UInt32))
    subscriptions, sizes = plc.inner.subscription_service, []
    create = subscriptions.create_monitored_items

    async def within_limit(request):
        """asyncua states a limit, but does not enforce one. This is lower than the stated one."""
        sizes.append(len(request.ItemsToCreate))
        if sizes[-1] > 5:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return await create(request)

    monkeypatch.setattr(subscriptions, "create_monitored_items", within_limit)
    rules = [f"tag: 'ns=2;s=T;{n}', asset: press-{n}, sensor: temperature" for n in range(21)]
    rules.append("tag: 'nsu=urn:new;s=N', asset: press-21, sensor: temperature")
    for n in range(20):
        plc.add(f"T;{n}", float(n))
    service = services(plant(plc, *rules))
    for n in range(20):
        shows(service, n, f"press-{n}")
    assert max(sizes) == 8
    assert "ns=2;s=T;20 (BadNodeIdUnknown), nsu=urn:new;s=N" in source(service)["detail"]
    plc.add("T;20", 20.0)
    plc.add("N", 21.0, plc.server.register_namespace("urn:new"))
    plc.set("T;0", 0.0, status=ua.StatusCodes.BadNodeIdUnknown | OVERFLOW)  # As Part 4 has it.
    plc.delete("T;0")
    plc.add("T;0", 0.5)
    for n, value in ((20, 20), (21, 21), (0, 0.5)):
        shows(service, value, f"press-{n}")
    eventually(lambda: source(service)["detail"] is None)


def test_old_null_and_future_stamps_are_readings_of_the_present(services, plc):
    long_ago, null = datetime.now(UTC) - timedelta(days=200), ua.get_win_epoch()
    plc.add("T", 55.0, at=long_ago)
    plc.add("Run", True, at=long_ago)
    plc.add("Null", 1.0, at=null)
    run = "tag: 'ns=2;s=Run', asset: press-1, events: {true: started, false: stopped}"
    other = "tag: 'ns=2;s=Null', asset: press-2, sensor: temperature"
    service = services(plant(plc, TEMPERATURE, run, other))
    assert age_of(has_read(service, 1)["temperature"]["time"]) < 60
    assert asset(service)["age"] < 0.02
    plc.set("Null", 2.0, at=null)
    shows(service, 2, "press-2")
    plc.set("Null", 3.0, at=datetime.now(UTC) + timedelta(hours=1))
    shows(service, 3, "press-2")
    # A change of status alone may keep the value's old stamp.
    plc.set("T", 55.0, at=long_ago, status=ua.StatusCodes.BadNoCommunication)
    plc.set("T", 55.0, at=long_ago)
    has_read(service, 2)
    assert reasons(service) == ["bad_quality"]


def test_a_standing_flag_does_not_clear_an_order(services, plc):
    plc.add("C", 1.0)
    plc.add("New", True)
    rules = "tag: 'ns=2;s=C', asset: press-1, sensor: crack"
    service = services(
        plant(plc, rules, "tag: 'ns=2;s=New', asset: press-1, events: {1: replaced}")
    )
    shows(service, 1, sensor="crack")
    plc.set("C", 25.0)
    plc.set("C", 25.1)
    (order,) = eventually(lambda: service.alerts(kind="corrective_replacement"), 30)
    plc.set("New", True, status=ua.StatusCodes.BadNoCommunication)
    plc.set("New", True)
    plc.set("C", 26.0)
    shows(service, 26, sensor="crack")
    assert [(a["id"], a["status"]) for a in service.alerts(kind="corrective_replacement")] == [
        (order["id"], "raised")
    ]

    # A server that still answers, but is no longer running, is a dead source.
    plc.set_state(ua.ServerState.Suspended)
    plc.link.drop()
    plc.link.refusing = False
    eventually(lambda: "Suspended" in (source(service)["detail"] or ""), 20)
    assert source(service)["connected"] is False
