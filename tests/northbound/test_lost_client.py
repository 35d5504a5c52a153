from asyncua import Client, ua
from asyncua.server.user_managers import PermissiveUserManager

from coldkeep.runtime.opcua_server import new_server
from tests.support.plants import until


async def test_the_subscription_of_a_client_that_vanished_expires():
    server = new_server(PermissiveUserManager())
    await server.init()
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    async with server:
        client, heard = Client(f"opc.tcp://127.0.0.1:{server.bserver.port}"), []
        await client.connect()
        asked = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=200, RequestedLifetimeCount=3, RequestedMaxKeepAliveCount=1
        )
        await client.uaclient.create_subscription(asked, heard.append)
        (connection,) = server.bserver.clients
        await until(lambda: heard and connection.processor._publish_requests)
        connection.transport.abort()
        await until(lambda: not server.iserver.subscription_service.subscriptions)
        assert not server.bserver.clients
        await client.disconnect()
