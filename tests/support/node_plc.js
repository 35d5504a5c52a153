// A PLC played by node-opcua. Options come as JSON in argv; then JSON commands on stdin, one a line.
const ua = require("node-opcua");
const path = require("path");
const readline = require("readline");

const options = JSON.parse(process.argv[2]);
const reply = answer => process.stdout.write(`@${JSON.stringify(answer)}\n`);

async function main() {
  const secure = Boolean(options.secure);
  const manager = (name, trusting) => new ua.OPCUACertificateManager({
    rootFolder: path.join(options.folder, name), automaticallyAcceptUnknownCertificate: trusting,
  });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1", hostname: "127.0.0.1", port: options.port,
    serverCertificateManager: manager("pki", false),
    userCertificateManager: manager("users", false),
    securityModes: [secure ? ua.MessageSecurityMode.SignAndEncrypt : ua.MessageSecurityMode.None],
    securityPolicies: secure ? (options.policies || ["Basic256Sha256"]).map(name => ua.SecurityPolicy[name]) : [ua.SecurityPolicy.None],
    allowAnonymous: !secure,
    userManager: { isValidUser: (name, password) => name === "coldkeep" && password === "0123 secret" },
    serverCapabilities: { operationLimits: options.limits || {} },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  for (let n = 0; n < (options.otherNamespaces || 0); n++) space.registerNamespace(`urn:other:${n}`);
  const namespace = space.registerNamespace("urn:store:plc");
  const unit = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Humidifier", nodeId: "s=Humidifier" });
  const nodes = {}, writes = [], requests = [];
  let sessions = 0;

  function set({ name, value, status, time }) {
    const node = nodes[name];
    const dataType = ua.DataType[space.findNode(node.dataType).browseName.name];
    node.setValueFromSource({ dataType, value }, ua.StatusCodes[status || "Good"], time ? new Date(time) : undefined);
  }

  function add({ name, type, value, writable, most, space: where }) {
    const access = writable === "only" ? "CurrentWrite" : writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
    const node = (where ? space.getNamespace(where) : namespace).addVariable({
      componentOf: unit, browseName: name, nodeId: `s=${name}`, dataType: type, accessLevel: access,
      userAccessLevel: access, minimumSamplingInterval: 50,
    });
    nodes[name] = node;
    set({ name, value });
    // As strict as real PLCs: no timestamps. node-opcua itself refuses any type but the node's own.
    const write = node.writeAttribute.bind(node);
    node.writeAttribute = (context, item, done) => {
      const { value: sent, sourceTimestamp, serverTimestamp } = item.value;
      if (sourceTimestamp || serverTimestamp) return done(null, ua.StatusCodes.BadWriteNotSupported);
      writes.push({ name, type: ua.DataType[sent.dataType], value: sent.value });
      if (most !== undefined && sent.value > most) sent.value = most;
      return write(context, item, done);
    };
    if (where) delete nodes[name];
  }

  const subscriptions = () => Object.values(server.engine._sessions).flatMap(session => session.publishEngine.subscriptions);
  const commands = {
    set, add,
    get: ({ name }) => nodes[name].readValue().value.value,
    remove: ({ name }) => { space.deleteNode(nodes[name]); delete nodes[name]; },
    addNamespace: ({ uri }) => { space.registerNamespace(uri); },
    // The session goes on answering while its subscriptions send nothing more, not even a keep-alive.
    freezeSubscriptions: () => subscriptions().map(subscription => subscription._stop_timer()).length,
    state: () => ({ writes, requests, sessions, open: server.currentSessionCount, subscriptions: subscriptions().length }),
    trust: async ({ file, who }) => {
      const trusting = who === "user" ? server.userCertificateManager : server.serverCertificateManager;
      await trusting.trustCertificate(require("fs").readFileSync(file));
    },
  };

  options.nodes.forEach(add);
  server.on("session_activated", () => sessions++);
  server.on("request", request => {
    const items = request.nodesToRead || request.itemsToCreate;
    if (items) requests.push([request.constructor.name, items.length]);
  });
  await server.start();
  reply({ certificate: server.getCertificate().toString("hex") });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const command = JSON.parse(line);
    reply({ result: await commands[command.do](command) });
  }
  process.exit(0);
}

main().catch(error => { console.error(error); process.exit(1); });
