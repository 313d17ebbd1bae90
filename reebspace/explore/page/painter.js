// Draws triangles and thick lines with WebGL 2. Points lie in the unit ball, and the projection is parallel.

const PROJECT = `#version 300 es
  uniform mat3 axes;
  uniform vec3 centre, zoom;
  vec4 project(vec3 point) { return vec4(zoom * (axes * (point - centre)), 1); }
  out vec3 tint, facing;`;
const SURFACE = `${PROJECT}
  layout(location = 0) in vec3 point;
  layout(location = 1) in vec3 normal;
  layout(location = 2) in vec3 colour;
  void main() { gl_Position = project(point); tint = colour; facing = axes * normal; }`;
// Each segment is an instance of a rectangle, since WebGL's own lines are one pixel wide.
const LINE = `${PROJECT}
  layout(location = 0) in vec3 start;
  layout(location = 1) in vec3 stop;
  layout(location = 2) in vec3 colour;
  uniform vec2 thickness;
  void main() {
    vec2 along = normalize((project(stop) - project(start)).xy / thickness + 1e-9);
    gl_Position = project(gl_VertexID < 2 ? start : stop);
    gl_Position.xy += vec2(-along.y, along.x) * thickness * (gl_VertexID % 2 == 0 ? 1. : -1.);
    tint = colour;
    facing = vec3(0);
  }`;
const SHADE = `#version 300 es
  precision highp float;
  in vec3 tint, facing;
  uniform float opacity, lighting;
  out vec4 pixel;
  void main() {
    float brightness = 0.35 + 0.7 * abs(dot(normalize(facing + 1e-9), vec3(-0.35, 0.5, -0.8)));
    pixel = vec4(tint * mix(1., brightness, lighting), opacity);
  }`;

export class Painter {
  constructor(gl) {
    this.gl = gl;
    this.surfaces = this.link(SURFACE);
    this.lines = this.link(LINE);
  }

  link(vertexSource) {
    const { gl } = this;
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, vertexSource], [gl.FRAGMENT_SHADER, SHADE]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    return program;
  }

  // Copies {points, normals, triangles, colours?} or {segments} to the graphics card. `free` gives the memory back.
  upload(shape) {
    const { gl } = this;
    const layout = gl.createVertexArray();
    const buffers = [];
    const fill = (target, array) => {
      buffers.push(gl.createBuffer());
      gl.bindBuffer(target, buffers.at(-1));
      gl.bufferData(target, array, gl.STATIC_DRAW);
    };
    const attach = (location, type, stride = 0, offset = 0) => {
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, 3, type, true, stride, offset);
      gl.vertexAttribDivisor(location, shape.segments ? 1 : 0);
    };
    gl.bindVertexArray(layout);
    if (shape.segments) {
      fill(gl.ARRAY_BUFFER, shape.segments);
      attach(0, gl.FLOAT, 24, 0);
      attach(1, gl.FLOAT, 24, 12);
    } else {
      fill(gl.ELEMENT_ARRAY_BUFFER, shape.triangles);
      [[shape.points, gl.FLOAT], [shape.normals, gl.BYTE], [shape.colours, gl.UNSIGNED_BYTE]].forEach(([array, type], location) => {
        if (!array) return;
        fill(gl.ARRAY_BUFFER, array);
        attach(location, type);
      });
    }
    const free = () => {
      buffers.forEach((buffer) => gl.deleteBuffer(buffer));
      gl.deleteVertexArray(layout);
    };
    return { layout, free, isLines: Boolean(shape.segments), count: shape.triangles?.length ?? shape.segments.length / 6 };
  }

  // `camera` has axes (right, up and away), the centre of the view, and half its height.
  begin(camera) {
    const { gl } = this;
    const { width, height } = gl.canvas;
    gl.viewport(0, 0, width, height);
    gl.clearColor(1, 1, 1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.enable(gl.BLEND);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ZERO, gl.ONE);
    const scale = Math.min(width, height) / camera.reach;
    for (const program of [this.surfaces, this.lines]) {
      gl.useProgram(program);
      gl.uniformMatrix3fv(gl.getUniformLocation(program, "axes"), true, camera.axes.flat());
      gl.uniform3fv(gl.getUniformLocation(program, "centre"), camera.centre);
      gl.uniform3f(gl.getUniformLocation(program, "zoom"), scale / width, scale / height, 0.25);
    }
  }

  draw(shape, { colour = [0, 0, 0], opacity = 1, isLit = true, pixels = 3 }) {
    const { gl } = this;
    if (!shape?.count) return;
    const program = shape.isLines ? this.lines : this.surfaces;
    gl.useProgram(program);
    gl.bindVertexArray(shape.layout);
    gl.vertexAttrib3fv(2, colour.map((channel) => channel / 255));
    gl.uniform1f(gl.getUniformLocation(program, "opacity"), opacity);
    gl.uniform1f(gl.getUniformLocation(program, "lighting"), Number(isLit && !shape.isLines));
    if (shape.isLines) {
      gl.uniform2f(gl.getUniformLocation(program, "thickness"), pixels / gl.canvas.clientWidth, pixels / gl.canvas.clientHeight);
      gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, shape.count);
      return;
    }
    // What is see-through hides nothing, so its order hardly matters.
    gl.depthMask(opacity === 1);
    gl.drawElements(gl.TRIANGLES, shape.count, gl.UNSIGNED_INT, 0);
    gl.depthMask(true);
  }

  // Of what `paint` draws. The canvas itself blends the colours on a border, so this has a buffer of its own.
  colourAt([x, y], paint) {
    const { gl } = this;
    const frame = gl.createFramebuffer();
    gl.bindFramebuffer(gl.FRAMEBUFFER, frame);
    const buffers = [[gl.RGBA8, gl.COLOR_ATTACHMENT0], [gl.DEPTH_COMPONENT24, gl.DEPTH_ATTACHMENT]].map(([format, role]) => {
      const buffer = gl.createRenderbuffer();
      gl.bindRenderbuffer(gl.RENDERBUFFER, buffer);
      gl.renderbufferStorage(gl.RENDERBUFFER, format, gl.canvas.width, gl.canvas.height);
      gl.framebufferRenderbuffer(gl.FRAMEBUFFER, role, gl.RENDERBUFFER, buffer);
      return buffer;
    });
    paint();
    const pixel = new Uint8Array([255, 255, 255, 255]);
    gl.readPixels(x * devicePixelRatio, gl.canvas.height - y * devicePixelRatio, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
    gl.deleteFramebuffer(frame);
    buffers.forEach((buffer) => gl.deleteRenderbuffer(buffer));
    return pixel;
  }
}
